const MOST_EDITS = 2;

/** Insertions, deletions, changes and swaps of neighbours that turn one word into the other. */
function editDistance(a: string, b: string): number {
  const table = Array.from({ length: a.length + 1 }, (_, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const change = table[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      table[i][j] = Math.min(
        change,
        table[i - 1][j] + 1,
        table[i][j - 1] + 1,
        isSwap ? table[i - 2][j - 2] + 1 : change,
      );
    }
  }
  return table[a.length][b.length];
}

/** The known word that differs from this one by a slip of the keys, in any letter case. */
export function nearMiss(typed: string, known: readonly string[]): string | undefined {
  const word = typed.toLowerCase();
  const alike = known.filter((name) => Math.abs(name.length - word.length) <= MOST_EDITS);
  const edited = alike.map((name) => ({ name, edits: editDistance(word, name.toLowerCase()) }));
  const [best] = edited.sort((a, b) => a.edits - b.edits);
  return best && best.edits <= Math.min(MOST_EDITS, Math.floor(word.length / 3)) ? best.name : undefined;
}

/** The known word that was most likely meant, also where only a part of it was typed. */
export function nearest(typed: string, known: readonly string[]): string | undefined {
  const word = typed.toLowerCase();
  return nearMiss(word, known) ?? (word.length < 3 ? undefined : known.find((name) => name.includes(word)));
}
