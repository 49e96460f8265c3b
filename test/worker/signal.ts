/** Lets a test wait for a condition that changes only when the signal is raised. */
export class Signal {
  readonly #checks = new Set<() => void>();

  raise() {
    for (const check of this.#checks) check();
  }

  until(condition: () => unknown) {
    return new Promise<void>((resolve) => {
      const check = () => {
        if (!condition()) return;
        this.#checks.delete(check);
        resolve();
      };
      this.#checks.add(check);
      check();
    });
  }
}
