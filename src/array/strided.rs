//! Copying samples that lie at even steps.

/// Copies `count` runs of `length` bytes, each a stride after the last.
pub(crate) fn copy_strided(from: (&[u8], usize), to: (&mut [u8], usize), length: usize, count: usize) {
    fn of<const LENGTH: usize>((from, step): (&[u8], usize), (to, spacing): (&mut [u8], usize), count: usize) {
        let (from, to) = (&from[..(count - 1) * step + LENGTH], &mut to[..(count - 1) * spacing + LENGTH]);
        if step < LENGTH || spacing < LENGTH {
            return (0..count)
                .for_each(|index| to[index * spacing..][..LENGTH].copy_from_slice(&from[index * step..][..LENGTH]));
        }
        let ((from, last), (to, end)) = (from.split_at((count - 1) * step), to.split_at_mut((count - 1) * spacing));
        from.chunks_exact(step)
            .zip(to.chunks_exact_mut(spacing))
            .for_each(|(from, to)| to[..LENGTH].copy_from_slice(&from[..LENGTH]));
        end.copy_from_slice(last);
    }
    if from.1 == length && to.1 == length {
        return to.0[..count * length].copy_from_slice(&from.0[..count * length]);
    }
    // A copy of a constant length is one or two instructions.
    match length {
        1 => of::<1>(from, to, count),
        2 => of::<2>(from, to, count),
        3 => of::<3>(from, to, count),
        4 => of::<4>(from, to, count),
        8 => of::<8>(from, to, count),
        12 => of::<12>(from, to, count),
        16 => of::<16>(from, to, count),
        _ => (0..count)
            .for_each(|index| to.0[index * to.1..][..length].copy_from_slice(&from.0[index * from.1..][..length])),
    }
}
