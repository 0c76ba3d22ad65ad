/** The length from which a value is large. */
export const LARGE = 4096;
const WEIGHT_OF_LATEST = 0.25;

/** How long an answer to expect from each space whose entries have been large of late. A miss counts as empty. */
export class EntrySizes {
  private readonly averages = new Map<string, number>();

  note(space: string, size: number): void {
    if (size < LARGE && this.averages.size === 0) return;
    const known = this.averages.get(space) ?? size;
    const average = known + WEIGHT_OF_LATEST * (size - known);
    if (average >= LARGE) this.averages.set(space, Math.round(average));
    else this.averages.delete(space);
  }

  /** The length of the large values that these reads are likely to bring. */
  expectedOf(reads: readonly { readonly space: string }[]): number {
    if (this.averages.size === 0) return 0;
    return reads.reduce((sum, { space }) => sum + (this.averages.get(space) ?? 0), 0);
  }
}
