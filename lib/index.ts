export { RawArrayError, type ErrorCode } from "./array/errors.js";
