// Regenerates config/ipmievd.schema.json. Run `npm run build` first.
import { writeFileSync } from 'node:fs';
import { jsonSchema } from '../dist/config/file/schema.js';

const path = new URL('../config/ipmievd.schema.json', import.meta.url);
writeFileSync(path, `${JSON.stringify(jsonSchema(), null, 2)}\n`);
