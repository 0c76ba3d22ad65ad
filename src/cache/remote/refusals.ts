/** Whether a fault says that the server turned down our credentials or rights, which no quick retry will mend. */
export const isRefusal = (reason: string): boolean =>
  /\b(?:WRONGPASS|NOAUTH|NOPERM)\b|invalid password/.test(reason);
