// Drawing in a render pass. Each tile is a rectangle of the viewport, and the hardware blends.
//
// A tile reaches its fragments as flat varyings, so that none has to load it. Some devices allow only 15 of those, so
// its smaller fields ride in the fourth word of its rows and lines.

// The words of a `Tile`, as the attributes of an instance. Some devices let no vertex shader read storage.
struct Words {
    @location(0) u: vec4u,
    @location(1) v: vec4u,
    @location(2) w: vec4u,
    @location(3) horizon: vec4u,
    @location(4) left: vec4u,
    @location(5) right: vec4u,
    @location(6) top: vec4u,
    @location(7) bottom: vec4u,
    @location(8) bounds: vec4u,
    @location(9) background: vec4u,
    @location(10) footprint: vec4u,
    @location(11) rect: vec4u,
    @location(12) order: vec4u,
    @location(13) level: vec4u,
    @location(14) window: vec4u,
    @location(15) output: vec4u,
}

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) within: vec2f,
    @location(1) @interpolate(flat, either) u: vec4u,
    @location(2) @interpolate(flat, either) v: vec4u,
    @location(3) @interpolate(flat, either) w: vec4u,
    @location(4) @interpolate(flat, either) horizon: vec4u,
    @location(5) @interpolate(flat, either) left: vec4u,
    @location(6) @interpolate(flat, either) right: vec4u,
    @location(7) @interpolate(flat, either) top: vec4u,
    @location(8) @interpolate(flat, either) bottom: vec4u,
    @location(9) @interpolate(flat, either) bounds: vec4u,
    @location(10) @interpolate(flat, either) background: vec4u,
    @location(11) @interpolate(flat, either) footprint: vec4u,
    @location(12) @interpolate(flat, either) level: vec4u,
    @location(13) @interpolate(flat, either) window: vec4u,
}

@vertex
fn vertex(@builtin(vertex_index) vertex: u32, words: Words) -> Corner {
    let within = vec2(vertex & 1u, vertex >> 1u) * words.rect.xy;
    let clip = vec2f(words.rect.zw + within) / vec2f(words.output.xy) * 2.0 - 1.0;
    return Corner(
        vec4(clip.x, -clip.y, 0.0, 1.0),
        vec2f(within),
        vec4(words.u.xyz, words.order.x),
        vec4(words.v.xyz, words.output.z),
        vec4(words.w.xyz, words.output.w),
        words.horizon,
        vec4(words.left.xyz, words.rect.x),
        vec4(words.right.xyz, words.rect.y),
        vec4(words.top.xyz, words.order.z),
        vec4(words.bottom.xyz, words.order.w),
        words.bounds,
        words.background,
        words.footprint,
        words.level,
        words.window,
    );
}

fn floats(words: vec4u) -> vec4f {
    return bitcast<vec4f>(words);
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec4f {
    record = corner.u.w;
    tile.rows = array(floats(corner.u), floats(corner.v), floats(corner.w));
    tile.lines = array(floats(corner.horizon), floats(corner.left), floats(corner.right), floats(corner.top), floats(corner.bottom));
    tile.bounds = floats(corner.bounds);
    tile.background = floats(corner.background);
    tile.pixel = floats(corner.footprint).xy;
    tile.axis_limits = floats(corner.footprint).zw;
    tile.size = vec2(corner.left.w, corner.right.w);
    tile.origin = bitcast<vec2i>(vec2(corner.top.w, corner.bottom.w));
    tile.level_size = vec2i(corner.level.xy);
    tile.window_start = vec2i(corner.level.zw);
    tile.window_size = vec2i(corner.window.xy);
    tile.input = corner.window.zw;
    tile.layer = corner.v.w;
    tile.entries = corner.w.w;
    return fragment_at(min(vec2u(max(corner.within, vec2(0.0))), tile.size - 1u));
}
