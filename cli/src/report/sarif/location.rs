//! Places in SARIF: paths as URIs relative to the project, and columns in characters.

use std::path::Path;

use fenceline_analysis::core::Site;
use serde_sarif::sarif::{ArtifactLocation, Location, LogicalLocation, PhysicalLocation, Region};

use super::result::message;
use crate::project;
use crate::report::{Places, place};

pub const ROOT: &str = "%SRCROOT%";

pub fn uri(path: &Path) -> String {
    let encode = |&byte: &u8| match byte {
        b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let encoded: String = path.as_os_str().as_encoded_bytes().iter().map(encode).collect();
    if path.is_absolute() { format!("file://{encoded}") } else { encoded }
}

pub fn artifact(path: &Path) -> ArtifactLocation {
    let path = project::relative(path);
    let mut artifact = ArtifactLocation::builder().uri(uri(&path)).build();
    artifact.uri_base_id = path.is_relative().then(|| ROOT.into());
    artifact
}

/// GitHub refuses a whole log for one location without a file. So a site that has no position
/// stands at the start of what was checked.
pub fn location(site: &Site, text: Option<&str>, places: &Places) -> Location {
    let mut location = Location::builder().build();
    location.message = text.map(message);
    location.logical_locations = (places.function(site))
        .map(|name| vec![LogicalLocation::builder().name(name).kind("function").build()]);
    let exact = place::position(site).map(|position| {
        let mut region = Region::builder().start_line(position.line.max(1)).build();
        let source = places.source(&position.file);
        if let Some(columns) = source.and_then(|it| it.columns(position.line, position.column)) {
            (region.start_column, region.end_column) =
                (Some(columns.start as i64), Some(columns.end as i64));
        }
        let file = artifact(&places.path(&position.file));
        PhysicalLocation::builder().artifact_location(file).region(region).build()
    });
    location.physical_location = exact.or_else(|| {
        let (file, start) = (artifact(&places.subject()), Region::builder().start_line(1).build());
        Some(PhysicalLocation::builder().artifact_location(file).region(start).build())
    });
    location
}
