/** `%.*f`. Unlike `toFixed`, C gives an exact tie to the even digit. */
export function fixed(value: number, decimals: number): string {
  const isTie = Math.abs(value * 2 ** (decimals + 1)) % 2 === 1;
  const scale = 10 ** decimals;
  return (isTie ? (2 * Math.round((value * scale) / 2)) / scale : value).toFixed(decimals);
}

export function wholeOrFixed(value: number, decimals: number): string {
  return fixed(value, Number.isInteger(value) ? 0 : decimals);
}

/** Without the noise of binary fractions, such as 12.096000000000002. */
export function tidy(value: number | undefined): number | undefined {
  return value === undefined || Number.isInteger(value) ? value : Number(value.toPrecision(12));
}
