//! The part of the sphere that a panorama shows, from Google's GPano tags in its XMP.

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
