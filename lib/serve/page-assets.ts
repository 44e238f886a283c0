// The page's style and script. Its policy names them by their checksums, so nothing else on it can run.
import { createHash } from "node:crypto";

export const STYLE = `
:root { color-scheme: light dark; --ink: #1d2430; --dim: #5d6877; --paper: #fff; --shade: #f3f5f8; --line: #dde2e9; --link: #1659b5; }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e3e7ee; --dim: #9aa5b5; --paper: #14181f; --shade: #1e242e; --line: #323b49; --link: #82b4ff; }
}
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--paper); max-width: 68rem; margin: 0 auto; padding: 1.5rem 1.25rem 3rem; }
a { color: var(--link); text-decoration: none; }
a:hover { text-decoration: underline; }
h1 { font-size: 1.45rem; font-weight: 600; margin: 0; overflow-wrap: anywhere; }
h1 span { color: var(--dim); font-weight: 400; margin: 0 .35rem; }
h2 { font-size: 1.05rem; margin: 2rem 0 .6rem; }
p, small, dt, th, label { color: var(--dim); }
p { margin: .3rem 0 1.1rem; }
.address + p { margin-top: 1.1rem; }
code, input, .metadata { font: 13px/1.5 ui-monospace, monospace; }
.address { display: grid; grid-template-columns: 6.5rem 1fr auto; gap: .5rem; align-items: center; margin: .4rem 0; }
.address input, button { padding: .4rem .6rem; border: 1px solid var(--line); border-radius: 6px; color: inherit; background: var(--shade); min-width: 0; }
button { font: inherit; font-size: 13px; cursor: pointer; width: 4.8rem; }
.array { display: flex; flex-wrap: wrap; gap: 1rem 2rem; align-items: start; margin-bottom: 1rem; }
.array dl { flex: 1 1 18rem; }
figure { margin: 0; flex: 0 1 30rem; }
figure img { display: block; width: 100%; height: 24rem; object-fit: contain; background: #0b0d11; border-radius: 6px; }
figure label { display: flex; gap: .6rem; align-items: center; margin-top: .4rem; white-space: nowrap; font-variant-numeric: tabular-nums; }
figure output { min-width: 4ch; text-align: right; }
figure input { flex: 1; min-width: 0; }
dl { display: grid; grid-template-columns: minmax(6.5rem, max-content) minmax(0, 1fr); gap: .25rem .5rem; margin: 0 0 1rem; }
dt, dd { margin: 0; overflow-wrap: anywhere; }
.metadata dl { gap: .1rem 1.2rem; margin: 0; }
.metadata dd { white-space: pre-wrap; }
summary { cursor: pointer; color: var(--link); }
table { width: 100%; border-collapse: collapse; margin: 1.2rem 0; }
th, td { padding: .35rem .6rem; text-align: right; white-space: nowrap; border-bottom: 1px solid var(--line); font-variant-numeric: tabular-nums; }
th { font-size: 13px; font-weight: 500; }
tbody tr:hover { background: var(--shade); }
.name { width: 100%; text-align: left; white-space: normal; overflow-wrap: anywhere; }
.name small { display: block; }
.icon { width: 44px; height: 44px; border-radius: 4px; background: var(--shade); overflow: hidden; }
.icon img { width: 100%; height: 100%; object-fit: cover; }
.icon.folder { background: #e0b04c; clip-path: polygon(8% 20%, 40% 20%, 48% 30%, 92% 30%, 92% 82%, 8% 82%); }
.icon.file { background: var(--line); clip-path: polygon(22% 10%, 60% 10%, 80% 30%, 80% 90%, 22% 90%); }
[role=alert] { color: inherit; border-left: 4px solid #d4512f; background: var(--shade); padding: .5rem .8rem; margin: 1rem 0; }
nav { display: flex; gap: 1rem; justify-content: center; }
@media (max-width: 44rem) { .wide { display: none; } .address { grid-template-columns: 1fr auto; } .address span { grid-column: 1 / -1; } }
`;

export const SCRIPT = `
addEventListener("error", ({ target }) => {
  if (!target.matches?.(".icon img")) return;
  target.parentNode.classList.add("file");
  target.remove();
}, true);
addEventListener("click", async ({ target }) => {
  if (!target.matches(".address button")) return;
  const field = target.parentNode.querySelector("input");
  field.select();
  await navigator.clipboard.writeText(field.value).catch(() => document.execCommand("copy"));
  target.textContent = "Copied";
  setTimeout(() => (target.textContent = "Copy"), 1500);
});
addEventListener("input", ({ target }) => {
  const figure = target.closest("figure");
  const image = figure.querySelector("img");
  figure.querySelector("output").value = target.value;
  // One plane is fetched at a time, and then the latest that was asked for.
  const show = () => {
    const address = image.src.replace(/\\d+$/, target.value);
    if (address !== image.src) image.src = address;
  };
  image.onload = image.onerror = show;
  if (image.complete) show();
});
`;

const checksumOf = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

export const POLICY = `default-src 'none'; img-src 'self' data:; style-src ${checksumOf(STYLE)}; script-src ${checksumOf(SCRIPT)}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`;
