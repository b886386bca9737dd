//! The part of the sphere that a panorama shows, as Google's GPano tags in its XMP state it.

use memchr::memmem;

use crate::geometry::SpherePart;

const NAMESPACE: &str = "http://ns.google.com/photos/1.0/panorama/";

/// The longest packet that is parsed. One in a JPEG has at most 64 kB.
const MAX_PACKET: usize = 1 << 20;

/// XMP is plain text that is made to be found in a file of any format.
pub fn sphere_part(bytes: &[u8]) -> Option<SpherePart> {
    const END: &[u8] = b"</rdf:RDF>";
    let inside = memmem::find(bytes, NAMESPACE.as_bytes())?;
    let near = &bytes[inside.saturating_sub(MAX_PACKET)..bytes.len().min(inside + MAX_PACKET)];
    let end = inside.min(MAX_PACKET) + memmem::find(&near[inside.min(MAX_PACKET)..], END)? + END.len();
    let packet = str::from_utf8(&near[memmem::rfind(&near[..end], b"<rdf:RDF")?..end]).ok()?;
    let document = crate::text::tree::parse_xml(packet).ok()?;
    // A tag may be an attribute or an element.
    let tag = |name: &str| {
        let value = |node: roxmltree::Node<'_, '_>| match node.has_tag_name((NAMESPACE, name)) {
            true => node.text()?.trim().parse::<f64>().ok(),
            false => node.attribute((NAMESPACE, name))?.trim().parse().ok(),
        };
        document.descendants().find_map(value)
    };
    let pair = |x: &str, y: &str| Some([tag(x)?, tag(y)?]);
    SpherePart::new(
        pair("FullPanoWidthPixels", "FullPanoHeightPixels")?,
        pair("CroppedAreaLeftPixels", "CroppedAreaTopPixels")?,
        pair("CroppedAreaImageWidthPixels", "CroppedAreaImageHeightPixels")?,
    )
}

/// The XMP by which viewers know a picture of this size as a panorama.
pub(super) fn xmp(part: &SpherePart, size: [u32; 2]) -> String {
    let [[full_width, full_height], [left, top], [width, height]] = part.in_pixels(size);
    format!(
        r#"<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:GPano="{NAMESPACE}"
 GPano:ProjectionType="equirectangular" GPano:UsePanoramaViewer="True"
 GPano:FullPanoWidthPixels="{full_width}" GPano:FullPanoHeightPixels="{full_height}"
 GPano:CroppedAreaLeftPixels="{left}" GPano:CroppedAreaTopPixels="{top}"
 GPano:CroppedAreaImageWidthPixels="{width}" GPano:CroppedAreaImageHeightPixels="{height}"/>
</rdf:RDF>
</x:xmpmeta>"#
    )
}
