// Arithmetic in GF(2^16), where adding is exclusive or.

const POLYNOMIAL = 0x1100b;
export const ORDER = 0xffff;
/** It stands for the logarithm of 0: every power from here on is 0, so a product needs no test. */
const LOG_OF_ZERO = 2 * ORDER;

export const POWERS = new Uint16Array(2 * LOG_OF_ZERO + 1);
export const LOGS = new Int32Array(ORDER + 1).fill(LOG_OF_ZERO);

for (let log = 0, power = 1; log < ORDER; log++) {
  POWERS[log] = POWERS[log + ORDER] = power;
  LOGS[power] = log;
  power = (power << 1) ^ (power & 0x8000 ? POLYNOMIAL : 0);
}

export const multiply = (a: number, b: number): number => POWERS[LOGS[a] + LOGS[b]];

export const divide = (a: number, b: number): number => POWERS[LOGS[a] + ORDER - LOGS[b]];
