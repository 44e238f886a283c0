/** The start of a Python script. `write` makes a DICOM file of an array with pydicom. */
export const WRITING_DICOM = `
import gzip, shutil, pydicom
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset
def write(name, values, syntax=uid.ExplicitVRLittleEndian, data=None, samples=1, **tags):
    file = Dataset()
    file.file_meta = FileMetaDataset()
    file.file_meta.TransferSyntaxUID = syntax
    file.is_little_endian, file.is_implicit_VR = syntax.is_little_endian, syntax.is_implicit_VR
    file.SOPClassUID, file.SOPInstanceUID, file.Modality, file.StudyDate = uid.CTImageStorage, uid.generate_uid(), "CT", "20200101"
    *frames, file.Rows, file.Columns = values.shape[:-1] if samples > 1 else values.shape
    if frames: file.NumberOfFrames = frames[0]
    file.SamplesPerPixel, file.PhotometricInterpretation = samples, "RGB" if samples > 1 else "MONOCHROME2"
    if samples > 1: file.PlanarConfiguration = 0
    file.BitsAllocated = file.BitsStored = 8 * values.itemsize
    file.HighBit, file.PixelRepresentation = file.BitsStored - 1, int(values.dtype.kind == "i")
    file.update(tags)
    stored = values.astype(values.dtype.newbyteorder("<" if file.is_little_endian else ">")).tobytes()
    setattr(file, {"f4": "FloatPixelData", "f8": "DoubleFloatPixelData"}.get(values.dtype.str[1:], "PixelData"), data or stored)
    file.save_as(name, write_like_original=False)
    return file
`;
