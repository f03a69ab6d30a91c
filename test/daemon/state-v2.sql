-- The state of format version 2, as the daemon wrote it. Never edit it: later releases must open it as it is.
-- BMC_PORT and SYSLOG_PORT stand for the ports of the day.
PRAGMA user_version = 2;
CREATE TABLE journal (seq INTEGER PRIMARY KEY, received INTEGER NOT NULL, event TEXT NOT NULL);
INSERT INTO journal VALUES(1,1797749275955,'{"kind":"sel","host":"127.0.0.1","severity":"crit","msg":"127.0.0.1: Temperature sensor - Upper Critical going high [Asserted] [sensor 0x04] [raw reading 0x01] [raw threshold 0x00]","received":"2026-12-20T06:47:55.955Z","fields":{"raw":"020002803bb16a200004010401590100","recordid":2,"recordtype":2,"time":"2026-09-21T14:13:20Z","sensortype":"Temperature","sensortypecode":1,"sensornumber":4,"owner":32,"channel":0,"lun":0,"eventtype":1,"offset":9,"state":"Upper Critical going high","direction":"asserted","detail":"raw reading 0x01; raw threshold 0x00"},"id":"8826661b000f2532-1"}');
INSERT INTO journal VALUES(2,1797749276651,'{"kind":"sel","host":"127.0.0.1","severity":"crit","msg":"127.0.0.1: Temperature sensor - Upper Critical going high [Asserted] [sensor 0x04] [raw reading 0x02] [raw threshold 0x00]","received":"2026-12-20T06:47:56.651Z","fields":{"raw":"030002803bb16a200004010401590200","recordid":3,"recordtype":2,"time":"2026-09-21T14:13:20Z","sensortype":"Temperature","sensortypecode":1,"sensornumber":4,"owner":32,"channel":0,"lun":0,"eventtype":1,"offset":9,"state":"Upper Critical going high","direction":"asserted","detail":"raw reading 0x02; raw threshold 0x00"},"id":"8826661b000f2532-2"}');
CREATE TABLE outputs (name TEXT PRIMARY KEY, position INTEGER NOT NULL, dropped INTEGER NOT NULL);
INSERT INTO outputs VALUES('stderr',2,0);
INSERT INTO outputs VALUES('tcp://127.0.0.1:SYSLOG_PORT',0,0);
CREATE TABLE records (id INTEGER PRIMARY KEY, host TEXT NOT NULL UNIQUE, bytes BLOB NOT NULL);
INSERT INTO records VALUES(3,'127.0.0.1:BMC_PORT',X'000100010002803bb16a200004010401596500');
CREATE TABLE summaries (host TEXT PRIMARY KEY, records INTEGER NOT NULL, summary TEXT NOT NULL);
INSERT INTO summaries VALUES('127.0.0.1:BMC_PORT',3,'{"state":"settled","info":{"version":81,"entries":3,"freeBytes":16336,"addTime":1790000000,"eraseTime":4294967295,"overflow":false,"supports":11},"listedAt":1797749276649,"checked":{"version":81,"entries":3,"freeBytes":16336,"addTime":1790000000,"eraseTime":4294967295,"overflow":false,"supports":11},"handled":3,"left":0,"probes":[],"unlisted":0,"addTimeWorks":true,"deletesOnRead":false,"tail":{"address":3,"record":"030002803bb16a200004010401590200","next":65535},"newest":{"address":3,"record":"030002803bb16a200004010401590200"},"outline":{"first":"010002803bb16a200004010401596500","appended":"020002803bb16a200004010401590100030002803bb16a200004010401590200"}}');
CREATE TABLE notes (host TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (host, name));
INSERT INTO notes VALUES('','stamp','{"serial":3}');
INSERT INTO notes VALUES('127.0.0.1:BMC_PORT','watchedSince','1797749274969');
INSERT INTO notes VALUES('127.0.0.1:BMC_PORT','identity','{"manufacturer":32473,"product":1,"firmware":"1.00","deviceGuid":"52989695175925fd49d862593c9fdd60","picmg":false}');
INSERT INTO notes VALUES('127.0.0.1:BMC_PORT','sdr','{"hash":"488d2fc10577ae546e6971100b39cffc","stamp":"4/1700000000/1700000000","complete":true}');
INSERT INTO notes VALUES('127.0.0.1:BMC_PORT','alarms','{"lastCritical":1797749276651}');
CREATE TABLE sdrs (hash TEXT PRIMARY KEY, dump BLOB NOT NULL);
INSERT INTO sdrs VALUES('488d2fc10577ae546e6971100b39cffc',X'010051013120000007017f680101853285321b1b0001000001000000000001170000ff00002f2a0003080202000000c654656d702030020051013120000107017f680101853285321b1b0001000001000000000001170000ff00002f2a0003080202000000c654656d702031030051013120000207017f680101853285321b1b0001000001000000000001170000ff00002f2a0003080202000000c654656d702032040051013120000307017f680101853285321b1b0001000001000000000001170000ff00002f2a0003080202000000c654656d702033');
