/** Orders text by code unit, so that no locale changes a result. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** A stable sort in place. `Array.sort` takes longer to start than a few items take to sort. */
export function sortFew<T>(items: T[], compare: (a: T, b: T) => number): void {
  if (items.length > 16) return void items.sort(compare);
  for (let index = 1; index < items.length; index++) {
    const item = items[index];
    let place = index;
    for (; place > 0 && compare(items[place - 1], item) > 0; place--) items[place] = items[place - 1];
    items[place] = item;
  }
}
