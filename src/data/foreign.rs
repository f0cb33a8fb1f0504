//! Formats that no reader of text takes, known by their first bytes.

/// A format, and how to get a table out of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Foreign {
    /// Completes "the file is ...".
    pub name: &'static str,
    pub to_table: &'static str,
    /// Whether it only packs another file.
    pub is_packed: bool,
}

const SHEET: &str = "save the sheet as CSV";
const EVENTS: &str = "`run swap_learner --events` reads it; Python's faery package saves it as CSV";
const WRONG_FILE: &str = "check that this is the right file";

/// The format of the file that starts with `head`, if it is a known one.
pub(crate) fn identify(head: &[u8]) -> Option<Foreign> {
    let has = |word: &str| head.windows(word.len()).any(|part| part == word.as_bytes());
    let starts = |word: &str| head.starts_with(word.as_bytes());
    let packed = |name| Some(Foreign { name, to_table: "unpack it first", is_packed: true });
    let (name, to_table) = match head {
        [0x1f, 0x8b, ..] => return packed("packed by gzip"),
        [0xfd, b'7', b'z', ..] => return packed("packed by xz"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => return packed("packed by zstd"),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => return packed("packed by bzip2"),
        [b'P', b'K', 3, 4, ..] if has(".npy") => (
            "a NumPy .npz archive",
            "save one array: numpy.save(\"a.npy\", numpy.load(FILE)[NAME])",
        ),
        [b'P', b'K', 3, 4, ..] if has("data.pkl") => (
            "a PyTorch checkpoint",
            "save one tensor: numpy.save(\"a.npy\", torch.load(FILE)[NAME].float().numpy())",
        ),
        [b'P', b'K', 3, 4, ..]
            if ["Content_Types", "xl/", "docProps/", "_rels/"].into_iter().any(has) =>
        {
            ("an Excel .xlsx workbook", SHEET)
        }
        [b'P', b'K', 3, 4, ..] if has("opendocument") => ("an OpenDocument workbook", SHEET),
        [b'P', b'K', 3, 4, ..] => {
            let to_table = "unpack it; if it is a workbook (.xlsx), save the sheet as CSV";
            return Some(Foreign { name: "a zip archive", to_table, is_packed: true });
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Excel .xls workbook", SHEET),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => ("a NumPy .npy array", WRONG_FILE),
        [0x89, b'H', b'D', b'F', ..] => {
            ("an HDF5 file", "save one array: numpy.save(\"a.npy\", h5py.File(FILE)[NAME][()])")
        }
        [0x80, 2..=5, ..] => ("a Python pickle", "load it in Python, and use numpy.save"),
        [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] => (
            "a PNG or JPEG picture",
            "save its pixels: numpy.save(\"a.npy\", PIL.Image.open(FILE).convert(\"L\"))",
        ),
        [0x7f, b'E', b'L', b'F', ..] => ("an ELF program", WRONG_FILE),
        [0, 0, 8..=14, 1..=4, 0, ..] => (
            "an IDX array, as of MNIST",
            "save it as .npy, a sample a row: idx2numpy.convert_from_file reads it",
        ),
        // A header's length in 64 bits, and then JSON.
        [_, _, _, _, 0, 0, 0, 0, b'{', ..] => (
            "a safetensors file",
            "save one tensor: numpy.save(\"a.npy\", safetensors.numpy.load_file(FILE)[NAME])",
        ),
        // Protobuf: field 1, `ir_version`, and then another field of ModelProto.
        [8, 1..=31, 0x12 | 0x1a | 0x22 | 0x28 | 0x32 | 0x3a | 0x42, ..] => (
            "an ONNX model",
            "save one weight: numpy.save(\"a.npy\", \
             onnx.numpy_helper.to_array(onnx.load(FILE).graph.initializer[INDEX]))",
        ),
        _ if starts("#!AER-DAT") => ("an AEDAT recording", EVENTS),
        _ if starts("% ") && ["% evt ", "% format EVT", "% plugin_name"].into_iter().any(has) => {
            ("a Prophesee recording", EVENTS)
        }
        _ if starts("%%MatrixMarket") => (
            "a MatrixMarket file",
            "save it dense: numpy.save(\"a.npy\", \
             scipy.sparse.coo_array(scipy.io.mmread(FILE)).toarray())",
        ),
        _ if starts("MATLAB ") && has("MAT-file") => {
            ("a MATLAB .mat file", "in MATLAB, save the matrix with writematrix(A, \"a.csv\")")
        }
        _ if starts("PAR1") => {
            ("a Parquet file", "convert it: pandas.read_parquet(FILE).to_csv(\"a.csv\")")
        }
        _ if starts("ARROW1") => {
            ("an Arrow file", "convert it: pandas.read_feather(FILE).to_csv(\"a.csv\")")
        }
        _ if starts("SQLite format 3") => {
            ("an SQLite database", "export a table: sqlite3 -csv FILE 'SELECT * FROM name'")
        }
        _ if starts("%PDF-") => ("a PDF document", WRONG_FILE),
        _ if starts("version https://git-lfs") => ("a Git LFS pointer", "run `git lfs pull`"),
        _ => return None,
    };
    Some(Foreign { name, to_table, is_packed: false })
}
