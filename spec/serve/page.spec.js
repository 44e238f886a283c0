import { expect } from "chai";
import { save } from "../../dist/index.js";
import { useChromium } from "../support/browser.js";
import { useScratch } from "../support/helpers.js";
import { ask, flipByte, npyOf, packTree, useServe } from "../support/served.js";
import { useServers } from "../support/servers.js";

describe("the server's page", () => {
  const pathOf = useScratch();
  const serve = useServe();
  const startServer = useServers();
  const openPage = useChromium();
  const SCRIPTED = `"><img src=x onerror="document.title='ran'">`;

  it("leads from the top to a file, with its sizes, picture and addresses", async () => {
    const bytes = npyOf([5, 60, 70]).fill(0, 20000);
    const { url } = await serve(await packTree(pathOf, { "jan/stack.npy": bytes, "notes.txt": "text" }));
    const page = await openPage(url);
    expect(await page.innerText("p")).to.match(/^2 files, 42\.1 kB, stored in 1\d\.\d kB: 7\d% saved$/);
    await page.click("text=jan");
    const widthOf = (image) => image.decode().then(() => image.naturalWidth);
    expect(await page.locator(".icon img").evaluate(widthOf)).to.equal(70);
    await page.click("text=stack.npy");
    expect(await page.innerText(".array dl")).to.match(/uint16\s+Shape\s+5 × 60 × 70/);
    expect((await ask(await page.getByLabel("Original").inputValue())).body).to.deep.equal(bytes);
    expect((await ask(`${await page.getByLabel("Zarr").inputValue()}.zgroup`)).status).to.equal(200);
    const [response] = await Promise.all([page.waitForResponse(/plane=4$/), page.getByLabel("Plane").fill("4")]);
    expect(response.headers()["content-type"]).to.equal("image/png");
    await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
    await page.click("text=Copy");
    await page.waitForSelector("text=Copied");
    expect(await page.evaluate(() => navigator.clipboard.readText())).to.equal(`${url}files/jan/stack.npy`);
  });

  it("shows names and metadata as text", async () => {
    const { url } = await serve(await packTree(pathOf, { [`${SCRIPTED}/${SCRIPTED}.npy`]: npyOf([30, 40]) }));
    const page = await openPage(url);
    for (let depth = 0; depth < 2; depth++) await page.click("td.name a");
    await page.waitForSelector("figure");
    expect(await page.innerText("h1")).to.equal(`archive/${SCRIPTED}/${SCRIPTED}.npy`);
    const metadata = { [SCRIPTED]: { note: `</dd>${SCRIPTED}` } };
    await save(pathOf("a.ra"), { dtype: "uint8", shape: [4], data: new Uint8Array(4), metadata });
    await page.goto((await serve(pathOf("a.ra"))).url);
    expect(await page.innerText(".metadata")).to.contain(`${SCRIPTED}\nnote\n</dd>${SCRIPTED}`);
    expect(await page.locator("img[src=x]").count()).to.equal(0);
  });

  it("never runs a page or picture from the archive, and hides it from other pages", async () => {
    const script = "<script>document.title = 'ran'</script>";
    const files = { "a.html": script, "a.svg": `<svg xmlns="http://www.w3.org/2000/svg">${script}</svg>` };
    const { url } = await serve(await packTree(pathOf, files));
    const page = await openPage(url);
    for (const name of Object.keys(files)) {
      const go = page.evaluate((address) => void (location.href = address), `${url}files/${name}`);
      const [download] = await Promise.all([page.waitForEvent("download"), go]);
      expect([download.suggestedFilename(), await page.title()]).to.deep.equal([name, "archive · rawarray"]);
    }
    const viewer = await startServer((_, response) => response.end("a viewer"));
    const allowed = await serve(pathOf("archive"), { allowOrigin: viewer.url });
    await page.goto(viewer.url);
    const fetched = (address) =>
      fetch(`${address}files/a.html`, { headers: { range: "bytes=-9" } }).then(
        (answer) => answer.text(),
        () => "refused",
      );
    expect([await page.evaluate(fetched, url), await page.evaluate(fetched, allowed.url)]).to.deep.equal([
      "refused",
      "</script>",
    ]);
  });

  it("turns the pages of a long folder, and says what is damaged", async () => {
    const files = Object.fromEntries(Array.from({ length: 205 }, (_, number) => [`${number}.txt`, "text"]));
    const archive = await packTree(pathOf, { ...files, "z.npy": npyOf([30, 40]) });
    flipByte(pathOf("archive", "z.npy.ra"), 0);
    const page = await openPage((await serve(archive)).url);
    await page.click("text=Next");
    await page.waitForSelector("text=Previous");
    expect(await page.locator("td.name a").allInnerTexts()).to.deep.equal([...Object.keys(files).slice(200), "z.npy"]);
    await page.click("text=z.npy");
    expect(await page.innerText("[role=alert]")).to.contain("z.npy.ra");
  });
});
