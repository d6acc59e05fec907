//! Reading each file, and what becomes of a bad one.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, anyhow, bail, ensure};
use st3d_formats::{Object, ReadOptions, merged};
use st3d_import::{
    Extensions, FileHost, FoundFile, Kind, Output, Source, Unpacking, for_each_source,
};

use super::batcher::{Batcher, WriterStopped};
use super::notices::Notices;
use super::options::Options;
use super::rows::{Merging, Naming};

/// Returns how many files it skipped.
pub fn read_all(
    files: &[FoundFile],
    options: &Options,
    notices: &Notices,
    batcher: &mut Batcher,
) -> Result<usize> {
    let (extensions, pass_over) =
        (&Extensions::new(&options.ext), &|member| notices.pass_over(member));
    let (unpacking, mut skipped) =
        (Unpacking { extensions, limit: options.max_unpacked, pass_over }, 0);
    for file in files {
        for_each_source(file, &unpacking, &mut |label, source| {
            batcher.begin_file(label);
            // A decoder that panics on a damaged file has printed where.
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                read_into(&source?, options, &|notice| notices.add(label, notice), batcher)?;
                batcher.keep_file()
            }));
            match outcome.unwrap_or_else(|_| Err(anyhow!("it could not be decoded"))) {
                Ok(()) => Ok(()),
                Err(error) if error.is::<WriterStopped>() => Err(error),
                Err(error) if options.skip_bad => {
                    notices.say(format!("skipping {label}: {error:#}"));
                    skipped += 1;
                    batcher.drop_file()
                }
                Err(error) => bail!(
                    "{label}: {error:#}\nNothing was loaded. --skip-bad loads the other files."
                ),
            }
        })?;
        notices.bar.inc(*file.length.as_ref().unwrap_or(&0));
    }
    Ok(skipped)
}

fn read_into(
    source: &Source,
    options: &Options,
    notice: &dyn Fn(st3d_formats::Notice),
    batcher: &mut Batcher,
) -> Result<()> {
    let host = FileHost { neighbours: &source.neighbours, notice };
    let for_readers = ReadOptions { host: Some(&host), ..options.for_readers() };
    let read = |output: &mut dyn Output| match Kind::of(source, options.xyz.is_some())? {
        Kind::Ifc => {
            output.keep_names();
            let sink = &mut |object| output.object(object);
            st3d_ifc::read(&source.text()?, &source.name, options.for_ifc(), for_readers, sink)
        }
        kind => st3d_import::read(source, kind, for_readers, options.xyz.as_ref(), output),
    };
    let mut rows = Naming::new(&source.name, batcher);
    if options.merge {
        rows.object(Object::plain(None, merged(|sink| read(&mut Merging(sink)))?))?;
    } else {
        read(&mut rows)?;
    }
    ensure!(rows.finish()? > 0, "it holds no objects");
    Ok(())
}
