// Makes the calls of cases.py through the TypeScript client, and prints the answers: node calls.js URL CASES
import * as generated from "./index";

declare const process: {argv: string[]};
declare function require(name: "fs"): {readFileSync(path: string, encoding: "utf8"): string};
declare function require(name: "buffer"): {File: typeof File};

interface Case {
  operation: string;
  tag: string;
  accept: string;
  answer_schema: string | null;
  content_type: string | null;
  body_schema: string | null;
  body: unknown;
  arguments: Record<string, unknown>;
  files: Record<string, string | string[]>;
}

const [url, casesPath] = process.argv.slice(2);
const {readFileSync} = require("fs");
// The generated names follow from the spec, so they are looked up as texts.
const client: Record<string, any> = generated;

function camelCase(name: string): string {
  return name[0].toLowerCase() + name.slice(1).replace(/[\W_]+(.)/g, (_, letter: string) => letter.toUpperCase());
}

function file(path: string): File {
  return new (require("buffer").File)([readFileSync(path, "utf8")], path.replace(/.*\//, ""));
}

function parameters(call: Case): Record<string, unknown> {
  const given: Record<string, unknown> = {contentType: call.content_type, accept: call.accept};
  for (const [name, value] of Object.entries(call.arguments)) given[camelCase(name)] = value;
  for (const [name, paths] of Object.entries(call.files)) {
    given[camelCase(name)] = Array.isArray(paths) ? paths.map(file) : file(paths);
  }
  if (call.body && call.body_schema) given[camelCase(call.body_schema)] = client[`${call.body_schema}FromJSON`](call.body);
  return given;
}

async function answer(call: Case): Promise<unknown> {
  const apiName = call.tag[0] + camelCase(call.tag).slice(1) + "Api";
  const api = new client[apiName](new generated.Configuration({basePath: url}));
  const typed: unknown = await api[camelCase(call.operation)](parameters(call));
  if (!(typed instanceof Blob)) return client[`${call.answer_schema}ToJSON`](typed);
  const [text, line] = [await typed.text(), call.answer_schema];
  const retyped = (json: string): unknown => client[`${line}ToJSON`](client[`${line}FromJSON`](JSON.parse(json)));
  return line ? text.trimEnd().split("\n").map(retyped) : text;
}

async function main(): Promise<void> {
  const answers: unknown[] = [];
  for (const call of JSON.parse(readFileSync(casesPath, "utf8")) as Case[]) {
    const reason = async (failure: unknown): Promise<string> =>
      failure instanceof generated.ResponseError ? failure.response.text() : String(failure);
    answers.push(await answer(call).catch(reason));
  }
  console.log(JSON.stringify(answers));
}

void main();
