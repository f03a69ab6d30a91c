/// <reference types="node" preserve="true" />
export { openDtc, type Dtc, type DtcOptions } from './dtc/dtc.js';
export { DtcWriteError } from './dtc/registers.js';
export type { Command, Request, Response } from './ipmi/command.js';
export type { Connection, Hop, Route, Workaround } from './ipmi/connection.js';
export { IpmiError, type DiscardReason, type IpmiErrorCode, type LoginStep } from './ipmi/errors.js';
export { masterWriteRead, type I2cTransfer } from './ipmi/i2c-commands.js';
export { createClient } from './transport/index.js';
export type { Client, ClientOptions, SessionInfo } from './transport/types.js';
