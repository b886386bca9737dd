//! Why Vulkan does not reach an NVIDIA card on Linux. In a container the card often serves CUDA and nothing else.

use std::path::{Path, PathBuf};

const LIBRARY_FOLDERS: [&str; 7] = [
    "usr/lib/x86_64-linux-gnu",
    "usr/lib/aarch64-linux-gnu",
    "usr/lib64",
    "usr/lib",
    "usr/local/lib",
    "usr/local/nvidia/lib64",
    "run/opengl-driver/lib",
];

/// Where Vulkan's loader looks for the files that name its drivers.
const DRIVER_LISTS: [&str; 4] = [
    "etc/vulkan/icd.d",
    "usr/share/vulkan/icd.d",
    "usr/local/share/vulkan/icd.d",
    "run/opengl-driver/share/vulkan/icd.d",
];

/// Call this when no adapter is NVIDIA's. `None` if the machine has no such driver either.
pub(crate) fn why_unreached() -> Option<String> {
    let variable = |name: &str| std::env::var(name).ok();
    cfg!(target_os = "linux")
        .then(|| cause(Path::new("/"), &variable))?
        .map(|cause| format!("NVIDIA's driver is present, but {cause}"))
}

fn cause(root: &Path, variable: &dyn Fn(&str) -> Option<String>) -> Option<String> {
    if !["proc/driver/nvidia/version", "dev/nvidiactl"].iter().any(|sign| root.join(sign).exists()) {
        return None;
    }
    let own_folders: Vec<PathBuf> = std::env::split_paths(&variable("LD_LIBRARY_PATH").unwrap_or_default()).collect();
    let folders = || LIBRARY_FOLDERS.iter().map(|folder| root.join(folder)).chain(own_folders.iter().cloned());
    let lacks = |library: &str| !folders().any(|folder| folder.join(library).exists());
    let lists = DRIVER_LISTS.iter().filter_map(|folder| root.join(folder).read_dir().ok()).flatten().flatten();
    let is_listed = lists.into_iter().any(|file| file.file_name().to_string_lossy().contains("nvidia"));
    let named = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].into_iter().find_map(|name| Some((name, variable(name)?)));
    Some(if !root.join("dev/nvidiactl").exists() {
        "/dev/nvidiactl is missing; a container needs `--gpus all`".into()
    } else if lacks("libGLX_nvidia.so.0") && lacks("libEGL_nvidia.so.0") {
        "not its graphics libraries (libGLX_nvidia.so.0); install those, or in a container set \
         NVIDIA_DRIVER_CAPABILITIES=compute,utility,graphics"
            .into()
    } else if lacks("libvulkan.so.1") {
        "not Vulkan's loader, libvulkan.so.1 (Debian and Ubuntu: apt install libvulkan1)".into()
    } else if let Some((name, _)) = named.as_ref().filter(|(_, files)| !files.contains("nvidia")) {
        format!("{name} names only other drivers")
    } else if !is_listed && named.is_none() {
        "no nvidia_icd.json in /etc/vulkan/icd.d or /usr/share/vulkan/icd.d names it to Vulkan's loader".into()
    } else if let Some(library) = ["libEGL.so.1", "libXext.so.6"].into_iter().find(|library| lacks(library)) {
        format!("not {library}, which it loads (Debian and Ubuntu: apt install libegl1 libxext6)")
    } else {
        "Vulkan lists no card of NVIDIA's; VK_LOADER_DEBUG=error,driver makes its loader say why".into()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_missing_part_is_named_in_turn() {
        let root = tempfile::tempdir().unwrap();
        assert_eq!(cause(root.path(), &|_| None), None);
        for (file, advice) in [
            ("proc/driver/nvidia/version", "--gpus all"),
            ("dev/nvidiactl", "NVIDIA_DRIVER_CAPABILITIES"),
            ("usr/lib64/libGLX_nvidia.so.0", "libvulkan1"),
            ("usr/lib/libvulkan.so.1", "nvidia_icd.json"),
            ("etc/vulkan/icd.d/nvidia_icd.json", "libEGL.so.1"),
            ("usr/lib/libEGL.so.1", "libXext.so.6"),
            ("usr/lib/libXext.so.6", "VK_LOADER_DEBUG"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, "").unwrap();
            let found = cause(root.path(), &|_| None).unwrap();
            assert!(found.contains(advice), "after {file}: {found}");
        }
        let only_mesa = |name: &str| (name == "VK_ICD_FILENAMES").then(|| "lvp_icd.json".into());
        assert!(cause(root.path(), &only_mesa).unwrap().contains("VK_ICD_FILENAMES"));
    }
}
