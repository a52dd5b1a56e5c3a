//! Reading a program's files while the application compiles, and embedding them in it.

use std::io;
use std::path::{Path, PathBuf};

use cornering_calculus::{Loader, Program, Source};
use proc_macro2::TokenStream;
use quote::quote;

/// The files that have been asked for. Their paths start from the crate's `Cargo.toml`.
pub(crate) struct Files {
    home: PathBuf,
    all: Vec<File>,
}

struct File {
    canonical: PathBuf,
    /// Each path that led to it. The application has no disk to ask which of them are one file.
    paths: Vec<String>,
    is_read: bool,
}

impl Files {
    pub(crate) fn read(first: &str) -> Result<(Program, Files), String> {
        let home = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default().into();
        let mut files = Files { home, all: vec![] };
        let text = (&mut files).load(Path::new(first)).map_err(|error| {
            format!("cannot read {first}: {error}\nit must be UTF-8, and its path starts from the crate's Cargo.toml")
        })?;
        // The compiler puts its own `error: ` in front.
        let program = Program::parse_with(Source::new(first, &text), &mut files)
            .map_err(|error| error.to_string().replacen("error: ", "", 1))?;
        Ok((program, files))
    }

    fn find(&mut self, path: &Path) -> io::Result<&mut File> {
        let canonical = self.home.join(path).canonicalize()?;
        let index = self.all.iter().position(|it| it.canonical == canonical).unwrap_or_else(|| {
            self.all.push(File { canonical, paths: vec![], is_read: false });
            self.all.len() - 1
        });
        let (file, path) = (&mut self.all[index], path.to_string_lossy().into_owned());
        file.paths.extend((!file.paths.contains(&path)).then_some(path));
        Ok(file)
    }

    /// An expression that parses the program again.
    pub(crate) fn embed(&self, program: &Program) -> TokenStream {
        let files = self.all.iter().filter(|file| file.is_read).map(|File { paths, .. }| {
            // Not by its canonical path, so that Cargo notices a link that is pointed elsewhere.
            let path = self.home.join(&paths[0]).to_string_lossy().into_owned();
            // Including a file is what makes Cargo build again when it changes.
            quote!((&[#(#paths),*], ::core::include_str!(#path)))
        });
        let first = program.source().name();
        quote!({
            const FILES: &[(&[&str], &str)] = &[#(#files),*];
            let first = ::cornering::Source::new(#first, FILES[0].1);
            ::cornering::Program::parse_with(first, ::cornering::generated::Embedded(FILES))
        })
    }
}

impl Loader for &mut Files {
    fn load(&mut self, path: &Path) -> io::Result<String> {
        let file = self.find(path)?;
        file.is_read = true;
        std::fs::read_to_string(&file.canonical)
    }

    fn identify(&mut self, path: &Path) -> io::Result<PathBuf> {
        Ok(self.find(path)?.canonical.clone())
    }
}
