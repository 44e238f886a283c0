// Embeds the keywords and VRs of the DICOM dictionary. The rest of that package would be half of a browser bundle.
import dictionary from "@iwharris/dicom-data-dictionary";
import { readFileSync, writeFileSync } from "node:fs";

const PACKAGE = "@iwharris/dicom-data-dictionary";

export function buildDictionary() {
  const byVr = {};
  for (const [tag, { keyword, vr }] of Object.entries(dictionary.elements)) {
    // A tag with an x in it stands for a range, and is never looked up.
    const digits = /^\(([\dA-F]{4}),([\dA-F]{4})\)$/.exec(tag)?.slice(1).join("").toLowerCase();
    if (digits) (byVr[vr] ??= []).push(digits + keyword);
  }
  const table = JSON.stringify(Object.entries(byVr).map(([vr, elements]) => [vr, elements.join(" ")]));
  const licence = readFileSync(new URL("../LICENSE", import.meta.resolve(PACKAGE)), "utf8");
  writeFileSync(
    "lib/formats/dicom/dictionary.generated.ts",
    `/*! Made from ${PACKAGE}:\n${licence}*/\nexport const ELEMENTS_BY_VR: [string, string][] = ${table};\n`,
  );
}
