/** Puts the configured schema in place of `posthorn.`. Its name was checked to need no escaping. */
export function qualify(statement: string, schema: string): string {
  return statement.replace(/\bposthorn\.(?=[a-z])/g, `"${schema}".`);
}
