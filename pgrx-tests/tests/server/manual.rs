//! Every `sql` block of the README and of docs/ runs, page by page. One marked `sql sketch` does not.

use std::fs;
use std::path::Path;

use st3d_formats::{obj, off, stl};
use st3d_scenes::shapes::cube;
use st3d_server_tests::*;

const CITY: &str = r#"{"type": "CityJSON", "vertices": [[0,0,0], [1,0,0], [0,1,0]],
    "CityObjects": {"a": {"geometry": [{"type": "MultiSurface", "lod": "2.2", "boundaries": [[[0,1,2]]]}]}}}"#;

#[test]
fn the_manuals_sql_runs() {
    let (root, folder, mut blocks) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join(".."), scratch_folder(), 0);
    fs::write(folder.join("part.off"), off::write(&cube(0.0, 1.0))).unwrap();
    fs::write(folder.join("part.stl"), stl::write(&cube(0.0, 1.0))).unwrap();
    fs::write(folder.join("model.obj"), obj::write([(Some("a"), &cube(0.0, 1.0))])).unwrap();
    fs::write(folder.join("city.json"), CITY).unwrap();
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|page| page.is_file()).chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let sql: Vec<&str> =
            text.split("```sql\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
        if sql.is_empty() {
            continue;
        }
        let db = &mut Cluster::main().new_database();
        // The README starts from nothing, and the other pages from the tables of `make demo`.
        if !page.ends_with("README.md") {
            db.run("CREATE EXTENSION st3d");
            db.load_tissue(1);
        }
        fs::write(folder.join("page.sql"), sql.concat()).unwrap();
        run(db
            .command("psql")
            .args(["-Xv", "ON_ERROR_STOP=1", "-f", "page.sql"])
            .current_dir(&folder));
        blocks += sql.len();
    }
    assert!(blocks > 8, "only {blocks} blocks were found");
}
