import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeRa, encodeRa } from "../../dist/index.js";
import { sampleStack } from "../../examples/sample-stack.js";
import { bundle, ROOT, useChromium } from "../support/browser.js";
import { sha256 } from "../support/helpers.js";
import { useServers } from "../support/servers.js";

const FOLDER = join(ROOT, "examples/browser");
const source = (name) => readFileSync(join(FOLDER, name));

describe("the example page", () => {
  const openPage = useChromium();
  const serve = useServers();

  async function openExample() {
    const files = {
      "/": ["text/html", source("index.html")],
      "/style.css": ["text/css", source("style.css")],
      "/build/page.js": ["text/javascript", await bundle(String(source("page.js")), FOLDER)],
      "/build/worker.js": ["text/javascript", await bundle(String(source("worker.js")), FOLDER)],
    };
    const { url } = await serve(({ url }, response) => {
      if (url in files) response.writeHead(200, { "content-type": files[url][0] }).end(files[url][1]);
      else response.writeHead(404).end();
    });
    return openPage(url);
  }

  const drop = (page, name, bytes) =>
    page.evaluate(
      ([name, bytes]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
      },
      [name, [...bytes]],
    );

  const reds = (page) =>
    page.$eval("canvas", (canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return [...data].filter((_, at) => at % 4 === 0);
    });

  it("steps through the planes of a dropped file, whose name stays text", async () => {
    const page = await openExample();
    const data = Int16Array.of(0, 1, 2, 3, 30, 20, 0, 10);
    await drop(page, "<b>a</b>.ra", encodeRa({ dtype: "int16", shape: [2, 2, 2], data }));
    await page.getByText("Plane 1 of 2").waitFor();
    expect(await page.textContent("#name")).to.equal("<b>a</b>.ra");
    expect(await reds(page)).to.deep.equal([0, 85, 170, 255]);
    await page.press("#plane", "ArrowRight");
    await page.getByText("Plane 2 of 2").waitFor();
    expect(await reds(page)).to.deep.equal([255, 170, 0, 85]);
  });

  it("shows each codec's ratio, and downloads a file that holds the same values", async () => {
    const page = await openExample();
    await page.click("#sample");
    await page.getByText("Measured on the whole array").waitFor();
    await page.screenshot({ path: join(ROOT, "build/example-page.png") });
    expect(await page.locator("tbody th").allTextContents()).to.include.members(["gzip", "fast", "balanced", "max"]);
    const row = page.locator("tr", { hasText: "balanced" });
    const [download] = await Promise.all([page.waitForEvent("download"), row.getByRole("button").click()]);
    const file = readFileSync(await download.path());
    const { data } = sampleStack();
    expect(download.suggestedFilename()).to.equal("cells.balanced.ra");
    expect(sha256(decodeRa(file).data)).to.equal(sha256(data));
    expect(await row.textContent()).to.include(`${(data.byteLength / file.length).toFixed(2)}×`);
  });

  it("draws 64-bit integers that no number holds exactly", async () => {
    const page = await openExample();
    await drop(page, "ids.ra", encodeRa({ dtype: "uint64", shape: [2], data: BigUint64Array.of(0n, 2n ** 64n - 1n) }));
    await page.getByText("Measured on").waitFor();
    expect(await reds(page)).to.deep.equal([0, 255]);
  });

  it("explains a file that it cannot read", async () => {
    const page = await openExample();
    await drop(page, "notes.txt", Buffer.from("not an array"));
    expect(await page.getByRole("alert").textContent()).to.match(/^notes\.txt: /);
  });
});
