// Every format. One line here is all that the rest of the library needs of a new one.
export { darr } from "./darr/format.js";
export { dicom } from "./dicom/format.js";
export { fits } from "./fits/format.js";
export { flat } from "./flat/format.js";
export { frames } from "./frames/format.js";
export { mrc } from "./mrc/format.js";
export { nifti } from "./nifti/format.js";
export { npy } from "./npy/format.js";
export { npz } from "./npz/format.js";
export { png } from "./png/format.js";
export { ra } from "./ra/format.js";
export { tiff } from "./tiff/format.js";
