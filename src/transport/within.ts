/** The promise's value, or undefined if it takes longer. The wait does not keep the process alive. */
export function within<Value>(milliseconds: number, promise: Promise<Value>): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, milliseconds, undefined).unref();
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
