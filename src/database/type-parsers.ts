import pg from "pg";

const { builtins } = pg.types;

function parseBytes(text: string): Buffer {
  return text.startsWith("\\x") ? Buffer.from(text.slice(2), "hex") : pg.types.getTypeParser(builtins.BYTEA)(text);
}

const PARSERS = new Map<number, (text: string) => unknown>([
  [builtins.INT2, Number],
  [builtins.INT4, Number],
  [builtins.INT8, Number],
  [builtins.FLOAT8, Number],
  [builtins.NUMERIC, Number],
  [builtins.BOOL, (text) => text === "t"],
  [builtins.BYTEA, parseBytes],
  [builtins.JSON, JSON.parse],
  [builtins.JSONB, JSON.parse],
  [builtins.TIMESTAMPTZ, (text) => new Date(text)],
]);

/** Passed with every query, because a host may have changed pg's global parsers to suit itself. */
export const typeParsers: pg.CustomTypesConfig = {
  getTypeParser: (oid: number) => PARSERS.get(oid) ?? pg.types.getTypeParser(oid),
};
