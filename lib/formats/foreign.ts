// Formats that people have and we do not read, each with a way to get its values in.
import { hasSignature } from "../array/bytes.js";

/** Every signature lies within this many bytes of the start. */
export const HEAD_BYTES = 1024;

interface ForeignFormat {
  what: string;
  /** Each is a signature at the start, or a signature and its offset. */
  signatures: (string | [string, number])[];
  /** For files with no signature, or whose signature is hidden by gzip. */
  names?: RegExp;
  wayIn: string;
}

const viaPython = (library: string, values: string): string =>
  `save its values as NPY in Python, with ${library}: numpy.save("out.npy", ${values})`;
const VIA_PILLOW = viaPython("Pillow", "PIL.Image.open(path)");
const VIA_BIO_FORMATS = "export it as TIFF, with Bio-Formats: bfconvert IN out.tif";

// prettier-ignore
const FORMATS: ForeignFormat[] = [
  { what: "a JPEG image", signatures: ["\xff\xd8\xff"], wayIn: VIA_PILLOW },
  { what: "a JPEG 2000 image", signatures: [["jP  \r\n", 4], "\xff\x4f\xff\x51"], wayIn: VIA_PILLOW },
  { what: "a JPEG XL image", signatures: [["JXL \r\n", 4]], names: /\.jxl$/, wayIn: "decode it to PNG: djxl IN out.png" },
  { what: "a MATLAB file", signatures: ["MATLAB "], wayIn: viaPython("SciPy", 'scipy.io.loadmat(path)["NAME"]') },
  { what: "an HDF5 file", signatures: ["\x89HDF\r\n", ["\x89HDF\r\n", 512]], names: /\.(h5|hdf5)$/, wayIn: viaPython("h5py", 'h5py.File(path)["NAME"]') },
  { what: "a NetCDF file", signatures: ["CDF\x01", "CDF\x02", "CDF\x05"], wayIn: viaPython("netCDF4", 'netCDF4.Dataset(path)["NAME"][:].data') },
  { what: "a NRRD file", signatures: ["NRRD000"], wayIn: viaPython("pynrrd", 'nrrd.read(path, index_order="C")[0]') },
  { what: "a Zeiss CZI file", signatures: ["ZISRAWFILE"], wayIn: VIA_BIO_FORMATS },
  { what: "a Nikon ND2 file", signatures: ["\xda\xce\xbe\x0a"], wayIn: VIA_BIO_FORMATS },
  { what: "a Leica LIF file", signatures: [], names: /\.lif$/, wayIn: VIA_BIO_FORMATS },
  { what: "a GIF image", signatures: ["GIF87a", "GIF89a"], wayIn: VIA_PILLOW },
  { what: "a WebP image", signatures: [["WEBPVP8", 8]], wayIn: VIA_PILLOW },
  { what: "a BMP image", signatures: [], names: /\.bmp$/, wayIn: VIA_PILLOW },
  { what: "a Netpbm image", signatures: [], names: /\.p[bgpn]m$/, wayIn: VIA_PILLOW },
  { what: "a Python pickle", signatures: [], names: /\.(pkl|pickle)$/, wayIn: "load it in Python if you trust it, and use numpy.save" },
];

/** For a known format that we do not read, a message such as "is an HDF5 file, which ...", to follow the file's name. */
export function describeForeignFormat(head: Uint8Array, name: string): string | undefined {
  const matches = (signature: string | [string, number]): boolean =>
    typeof signature === "string" ? hasSignature(head, signature) : hasSignature(head, ...signature);
  if (matches("version https://git-lfs")) return "is a Git LFS pointer; fetch its file with git lfs pull";
  if (/(^|[/\\])(arrayvalues\.bin|arraydescription\.json)$/.test(name))
    return "is part of a darr array; give its folder";
  const format =
    FORMATS.find(({ signatures }) => signatures.some(matches)) ??
    FORMATS.find(({ names }) => names?.test(name.toLowerCase()));
  return format && `is ${format.what}, which rawarray does not read; ${format.wayIn}`;
}

/** To be said once when pictures are archived. */
export const PICTURE_NOTICE =
  "the values and descriptive tags are kept, not the original file's bytes: an export has the same values but is a different file";
