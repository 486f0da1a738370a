/** C's `%.<decimals>f`. `toFixed` differs from it on exact ties, such as 0.125, which C rounds to even. */
export function fixed(value: number, decimals: number): string {
  const isTie = Math.abs(value * 2 ** (decimals + 1)) % 2 === 1;
  if (!isTie) return value.toFixed(decimals);
  const truncated = value.toFixed(decimals + 1).replace(/\.?5$/, '');
  return Number(truncated.at(-1)) % 2 === 0 ? truncated : value.toFixed(decimals);
}

/** C's `%.<digits>g`. */
export function general(value: number, digits: number): string {
  const [mantissa, exponentText] = value.toExponential(digits - 1).split('e');
  const exponent = Number(exponentText);
  if (exponent >= -4 && exponent < digits) return withoutTrailingZeros(fixed(value, digits - 1 - exponent));
  return `${withoutTrailingZeros(mantissa)}e${exponentText[0]}${exponentText.slice(1).padStart(2, '0')}`;
}

function withoutTrailingZeros(text: string): string {
  return text.includes('.') ? text.replace(/\.?0+$/, '') : text;
}
