/** A made-up microscope stack for the examples: glowing cells, seen through a noisy 12-bit camera. */
export function sampleStack() {
  const depth = 8;
  const height = 256;
  const width = 320;
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const light = new Float32Array(depth * height * width).fill(30);
  for (let cell = 0; cell < 40; cell++) {
    const cz = depth * random();
    const cy = height * random();
    const cx = width * random();
    const radius = 8 + 12 * random();
    const glow = 300 + 700 * random();
    for (let z = 0; z < depth; z++) {
      for (let y = Math.max(0, Math.floor(cy - 2 * radius)); y < Math.min(height, cy + 2 * radius); y++) {
        for (let x = Math.max(0, Math.floor(cx - 2 * radius)); x < Math.min(width, cx + 2 * radius); x++) {
          const away = ((3 * (z - cz)) ** 2 + (y - cy) ** 2 + (x - cx) ** 2) / radius ** 2;
          light[(z * height + y) * width + x] += glow * (Math.exp(-(away ** 3)) + 0.6 * Math.exp(-8 * away));
        }
      }
    }
  }
  const data = Uint16Array.from(
    light,
    (level) => 100 + level + Math.sqrt(level) * (random() + random() + random() - 1.5),
  );
  return { dtype: "uint16", shape: [depth, height, width], data };
}
