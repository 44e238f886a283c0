"""`values * scale + offset` against what each format's own library gives."""

import warnings

import nibabel
import numpy as np
import pydicom
import tifffile
from astropy.io import fits
from pydicom.data import get_testdata_file
from pydicom.pixel_data_handlers import apply_modality_lut

import rawarray
from case import STACK, Case


def item(**elements):
    dataset = pydicom.Dataset()
    dataset.update(elements)
    return [dataset]


class Scale(Case):
    def assert_means(self, path, expected):
        with rawarray.open(path) as stack:
            np.testing.assert_allclose(stack[...] * stack.scale + stack.offset, expected, rtol=1e-6)
            return stack

    def test_plain_values_have_none(self):
        np.save(self.folder / "a.npy", STACK)
        stack = self.assert_means(self.folder / "a.npy", STACK)
        self.assertEqual((stack.scale, stack.offset), (1.0, 0.0))

    def test_fits(self):
        scaled = fits.PrimaryHDU(STACK / 4 + 100)
        scaled.scale("int16", bscale=0.25, bzero=100)
        scaled.writeto(self.folder / "scaled.fits")
        # Unsigned integers have a BZERO too, which the reader has applied.
        fits.writeto(self.folder / "unsigned.fits", STACK)
        for name in ["scaled.fits", "unsigned.fits"]:
            self.assert_means(self.folder / name, fits.getdata(self.folder / name))

    def test_nifti(self):
        nibabel.Nifti1Image(STACK / 7 - 20, np.eye(4), dtype=np.int16).to_filename(self.folder / "a.nii")
        self.assert_means(self.folder / "a.nii", nibabel.load(self.folder / "a.nii").get_fdata().T)

    def test_dicom_slices_each_have_their_own(self):
        expected = []
        for number in range(3):
            image = pydicom.dcmread(get_testdata_file("CT_small.dcm"))
            image.ImagePositionPatient[2], image.RescaleSlope = number, 1.5 + number
            image.save_as(self.folder / f"{9 - number}.dcm")
            expected.append(apply_modality_lut(image.pixel_array, image))
        self.assert_means(self.folder / "9.dcm", expected[0])
        stack = self.assert_means(self.folder, expected)
        self.assertEqual((stack.scale.shape, stack.offset), ((3, 1, 1), -1024.0))

    def test_dicom_frames_doses_and_tables(self):
        path, image = self.folder / "a.dcm", pydicom.dcmread(get_testdata_file("rtdose.dcm"))
        self.assert_means(get_testdata_file("rtdose.dcm"), image.pixel_array * float(image.DoseGridScaling))
        del image.DoseGridScaling
        slopes = np.arange(1, image.NumberOfFrames + 1)
        groups = [item(PixelValueTransformationSequence=item(RescaleSlope=int(slope), RescaleIntercept=-3)) for slope in slopes]
        image.SharedFunctionalGroupsSequence = groups[1]
        image.save_as(path)
        self.assert_means(path, image.pixel_array * 2.0 - 3)
        image.PerFrameFunctionalGroupsSequence = [group[0] for group in groups]
        image.save_as(path)
        self.assert_means(path, image.pixel_array * slopes[:, None, None] - 3)
        self.check_series_of(image, slopes)
        image.ModalityLUTSequence = item(ModalityLUTType="HU")
        image.save_as(path)
        self.assertIsNone(rawarray.open(path).scale)

    def check_series_of(self, image, slopes):
        """Where each file has several frames, only a scale that they all share can be given."""
        folder = self.folder / "series"
        folder.mkdir()
        for by_file, expected in [([slopes, slopes + 1], None), ([[2] * len(slopes)] * 2, 2.0)]:
            for number, own in enumerate(by_file):
                image.InstanceNumber = number + 1
                for groups, slope in zip(image.PerFrameFunctionalGroupsSequence, own):
                    groups.FrameContentSequence = item(TemporalPositionIndex=number)
                    groups.PixelValueTransformationSequence[0].RescaleSlope = int(slope)
                image.save_as(folder / f"{number}.dcm")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.assertEqual(rawarray.open(folder).scale, expected)

    def test_tiff_from_imagej_and_gdal(self):
        path = self.folder / "a.tif"
        tifffile.imwrite(path, STACK, imagej=True, metadata={"cf": 0, "c0": -32768, "c1": 1})
        self.assert_means(path, STACK - 32768.0)
        tifffile.imwrite(path, STACK, imagej=True, metadata={"cf": 1, "c0": 0, "c1": 1, "c2": 2})
        self.assertIsNone(rawarray.open(path).scale)
        items = '<Item name="SCALE" sample="1" role="scale">0.5</Item><Item name="OFFSET" sample="2" role="offset">-7</Item>'
        tags = [(42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>")]
        tifffile.imwrite(path, STACK[..., :3], photometric="rgb", extratags=tags)
        self.assert_means(path, STACK[..., :3] * [1, 0.5, 1] + [0, 0, -7])
