name: Benchmark report
description: Tell us how quadwarp does on your GPU. Slow and wrong results are the most useful.
title: "Benchmark: "
body:
  - type: textarea
    id: report
    attributes:
      label: Output of quadwarp bench --markdown
      description: >-
        Build with `--release`, close other programs that use the GPU, run `quadwarp bench --markdown`, and paste all that
        it prints, any error included. It names your system, processor, adapter and driver, and no file or user.
    validations:
      required: true
  - type: textarea
    id: notes
    attributes:
      label: Anything else
      description: For example that a laptop was on its battery, or the size and kind of warp that matters to you.
