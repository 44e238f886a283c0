// Two modules, so that a bundle takes in only the library that it uses.
export { gunzipAll } from "./gunzip-small.js";
export { inflate, inflateAll } from "./inflate-pako.js";
