import { create, open } from "rawarray";
import { timeOnce } from "../measure.js";
import { atLeast, heading, table } from "../report.js";

const ROWS = { "a typed array": (number) => Float32Array.of(number, 1, 2), "a list": (number) => [number, 1, 2] };

export default async function ({ scale, pathOf }) {
  const count = Math.ceil(2e6 * scale);
  heading(
    "Appending",
    `${count.toLocaleString("en-US")} rows of three float32 to a darr array, one awaited call each. ` +
      "The time includes close(), after which they are durable.",
  );
  const rows = [];
  for (const [kind, rowOf] of Object.entries(ROWS)) {
    const array = await create(pathOf("rows.darr"), { dtype: "float32", shape: [0, 3], overwrite: true });
    const { seconds } = await timeOnce(async () => {
      for (let number = 0; number < count; number++) await array.append(rowOf(number));
      await array.close();
    });
    const stored = await open(pathOf("rows.darr"));
    if (stored.length !== count) throw new Error("rows were lost");
    await stored.close();
    rows.push([kind, count / seconds]);
    atLeast(`appends per second (${kind})`, count / seconds, 200_000);
  }
  table(["each row is", "appends per second"], rows);
}
