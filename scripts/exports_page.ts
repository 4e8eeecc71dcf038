// Makes the manual's list of exports, from the first sentence of each one's JSDoc.

import ts from "typescript";

const INTRODUCTION = `# Exports

This page is made from the source's JSDoc, where each export has its whole description. [Options](options.md) has what the sinks and endpoints take.`;

function firstSentence(symbol: ts.Symbol, checker: ts.TypeChecker): string {
  const text = ts.displayPartsToString(symbol.getDocumentationComment(checker))
    .replace(/\{@link\w* +([\w.]+) *\}/g, "`$1`").replace(/\s+/g, " ");
  return /^.*?\.(?= |$)/.exec(text)?.[0] ?? text;
}

function sectionOf(entry: string, file: ts.SourceFile, checker: ts.TypeChecker): string[] {
  const module = checker.getSymbolAtLocation(file)!;
  const exports = checker.getExportsOfModule(module).map((exported) => {
    const isAlias = exported.flags & ts.SymbolFlags.Alias;
    const symbol = isAlias ? checker.getAliasedSymbol(exported) : exported;
    const isValue = (symbol.flags & ts.SymbolFlags.Value) !== 0;
    return { isValue, item: `- \`${exported.name}\`: ${firstSentence(symbol, checker)}` };
  });
  const listOf = (areValues: boolean): string =>
    exports.filter(({ isValue }) => isValue === areValues).map(({ item }) => item)
      .sort((a, b) => a.localeCompare(b, "en")).join("\n");
  const [values, types] = [listOf(true), listOf(false)];
  return [
    `## \`opengemini-sink${entry.slice(1)}\``,
    values || "Importing it runs [the command](command.md). It exports nothing.",
    ...types ? ["Types:", types] : [],
  ];
}

/** `entries` has the path of each entry point, by its subpath. */
export function exportsPage(program: ts.Program, entries: Record<string, string>): string {
  const checker = program.getTypeChecker();
  const sections = Object.entries(entries)
    .flatMap(([entry, path]) => sectionOf(entry, program.getSourceFile(path)!, checker));
  return `${[INTRODUCTION, ...sections].join("\n\n")}\n`;
}
