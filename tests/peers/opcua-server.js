// An independent OPC UA server for the tests. Each line on standard input is a command, as JSON,
// and each is answered with a line. One process runs many servers in turn, since it starts slowly.
const fs = require("node:fs");
const opcua = require("node-opcua");
const readline = require("node:readline");
const readAndWrite = require("./opcua-client.js");

const answer = (value) => console.log("ANSWER " + JSON.stringify(value));
// node-opcua would make a new key each time, and slowly.
const { privateKey } = require("node:crypto").generateKeyPairSync("rsa", { modulusLength: 2048 });

// A structure of a number and an array, as a PLC's control loop might be.
async function loopType(space, namespace) {
  const type = namespace.createDataType({
    browseName: "Loop",
    isAbstract: false,
    subtypeOf: "Structure",
    partialDefinition: [
      { name: "PV", dataType: opcua.resolveNodeId("Double"), valueRank: -1 },
      { name: "Limits", dataType: opcua.resolveNodeId("Double"), valueRank: 1 },
    ],
  });
  const encoding = namespace.addObject({ browseName: { name: "Default Binary", namespaceIndex: 0 }, typeDefinition: "DataTypeEncodingType" });
  type.addReference({ referenceType: "HasEncoding", nodeId: encoding });
  space.$$extraDataTypeManager = undefined; // so that it takes in the new type
  await opcua.ensureDatatypeExtracted(space);
  return type;
}

// One reading a second, of 900. Those at the places in `bad` have a Bad status.
async function keepPast(space, variable, { from, count, bad = [] }) {
  space.installHistoricalDataNode(variable, { maxOnlineValues: 1e6 });
  variable.removeAllListeners("value_changed");
  const { _timeline } = variable.varHistorian;
  while (_timeline.length) _timeline.shift();
  Object.assign(variable.varHistorian, { lastDate: new Date(0) });
  for (let place = 0; place < count; place++) {
    const statusCode = opcua.StatusCodes[bad.includes(place) ? "BadSensorFailure" : "Good"];
    const value = { dataType: "Double", value: 900 };
    await variable.varHistorian.push(new opcua.DataValue({ value, statusCode, sourceTimestamp: new Date(from + 1000 * place) }));
  }
}

async function put(server, { id, namespace = "urn:plant", folder, past, ...state }) {
  const key = `${namespace} ${id}`;
  const { states } = server;
  const isNew = !states.has(key);
  states.set(key, state);
  if (!isNew) return;
  const space = server.engine.addressSpace;
  const own = space.getNamespace(namespace);
  const isArray = Array.isArray(state.value);
  const structure = typeof state.value === "object" && !isArray && (await loopType(space, own));
  const dataType = structure ? "ExtensionObject" : ({ boolean: "Boolean", string: "String" }[typeof state.value] ?? "Double");
  const objects = space.rootFolder.objects;

  function current() {
    const { value, status = "Good", limit, time } = states.get(key);
    const sourceTimestamp = time === undefined ? new Date() : time && new Date(time);
    const statusCode = limit ? opcua.StatusCodes.makeStatusCode(status, `InfoTypeDataValue | ${limit}`) : opcua.StatusCodes[status];
    const content = structure ? space.constructExtensionObject(structure, { PV: value.PV, limits: value.Limits }) : value;
    return new opcua.DataValue({ value: { dataType, value: content, arrayType: isArray ? "Array" : "Scalar" }, statusCode, sourceTimestamp });
  }

  const variable = own.addVariable({
    organizedBy: folder ? (own.findNode(`s=${folder}`) ?? own.addFolder(objects, { nodeId: `s=${folder}`, browseName: folder })) : objects,
    nodeId: `s=${id}`,
    browseName: id,
    dataType: structure || dataType,
    valueRank: isArray ? 1 : -1,
    minimumSamplingInterval: 100,
    value: state.delay
      ? { refreshFunc: (done) => setTimeout(() => done(null, current()), states.get(key).delay ?? 0) }
      : { timestamped_get: current },
  });
  if (past) await keepPast(space, variable, past);
}

// It refuses a read of more nodes than this, and states no such limit.
function limitResponses(server, most) {
  const read = server._on_ReadRequest.bind(server);
  server._on_ReadRequest = (message, channel) => {
    if (message.request.nodesToRead.length <= most) return read(message, channel);
    const responseHeader = { serviceResult: opcua.StatusCodes.BadResponseTooLarge };
    channel.send_response("MSG", new opcua.ServiceFault({ responseHeader }), message);
  };
}

function certificates(name, { folder, strict }) {
  const rootFolder = `${folder}/${name}`;
  if (!fs.existsSync(rootFolder)) {
    fs.mkdirSync(`${rootFolder}/own/private`, { recursive: true });
    fs.writeFileSync(`${rootFolder}/own/private/private_key.pem`, privateKey.export({ type: "pkcs8", format: "pem" }));
  }
  return new opcua.OPCUACertificateManager({ rootFolder, automaticallyAcceptUnknownCertificate: !strict });
}

async function started(settings) {
  const server = new opcua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: settings.port,
    serverCertificateManager: certificates("pki", settings),
    userCertificateManager: certificates("users", settings),
    allowAnonymous: !settings.user,
    userManager: { isValidUser: (name, password) => name === settings.user && password === settings.password },
    certificateFile: settings.certificateFile,
    privateKeyFile: settings.privateKeyFile,
    ...(settings.policies && { securityPolicies: settings.policies.map((name) => opcua.SecurityPolicy[name]) }),
    serverCapabilities: { maxSessions: settings.maxSessions ?? 10, operationLimits: { maxNodesPerRead: settings.maxNodesPerRead ?? 0, maxMonitoredItemsPerCall: settings.maxItemsPerCall ?? 0 }, ...settings.capabilities },
  });
  server.states = new Map(); // its own, since a delayed read may outlive it
  await server.initialize();
  for (const uri of settings.namespaces ?? ["urn:plant"]) server.engine.addressSpace.registerNamespace(uri);
  for (const variable of settings.variables ?? []) await put(server, variable);
  if (settings.largestResponse) limitResponses(server, settings.largestResponse);
  await server.start();
  return server;
}

async function main() {
  let server;
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { read, start, stop, set, expireSessions, trust, state, serviceLevel, muteSubscriptions, muteItems, skipMessage } = JSON.parse(line);
    if (read) {
      answer(await readAndWrite(read, certificates("client", read)));
      continue;
    }
    if (start) server = await started(start);
    if (set) await put(server, set);
    if (state) server.engine.setServerState(opcua.ServerState[state]);
    if (serviceLevel) {
      const level = server.engine.addressSpace.findNode("i=2267");
      level.bindVariable({ get: () => new opcua.Variant({ dataType: "Byte", value: serviceLevel }) }, true);
    }
    if (muteSubscriptions) {
      for (const session of Object.values(server.engine._sessions)) {
        for (const subscription of session.publishEngine.subscriptions) subscription._stop_timer();
      }
    }
    const subscriptions = Object.values(server.engine._sessions).flatMap((session) => session.publishEngine.subscriptions);
    // Keep-alives go on, but no change is sent, as for a node that was deleted and made again.
    for (const subscription of muteItems ? subscriptions : []) {
      for (const item of subscription.monitoredItems.values()) item.setMonitoringMode(opcua.MonitoringMode.Disabled);
    }
    if (skipMessage) for (const subscription of subscriptions) subscription._sequence_number_generator.next();
    if (trust) await server.serverCertificateManager.trustCertificate(fs.readFileSync(trust));
    if (expireSessions) {
      for (const session of Object.values(server.engine._sessions)) {
        server.engine.closeSession(session.authenticationToken, true, "Timeout");
      }
    }
    const facts = { sessions: server.engine.cumulatedSessionCount, certificate: server.certificateFile };
    if (stop) await server.shutdown(0);
    answer(facts);
  }
  process.exit();
}

main();
