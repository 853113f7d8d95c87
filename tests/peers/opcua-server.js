// An independent OPC UA server for the tests. Its settings are its argument, as JSON.
// Each line on standard input is a command, and each is answered with a line.
const opcua = require("node-opcua");
const readline = require("node:readline");

const settings = JSON.parse(process.argv[2]);
const answer = (value) => console.log("ANSWER " + JSON.stringify(value));
const states = new Map();

function put(server, { id, namespace = "urn:plant", ...state }) {
  const key = `${namespace} ${id}`;
  const isNew = !states.has(key);
  states.set(key, state);
  if (isNew) {
    const space = server.engine.addressSpace;
    const dataType = { boolean: "Boolean", string: "String" }[typeof state.value] ?? "Double";
    space.getNamespace(namespace).addVariable({
      organizedBy: space.rootFolder.objects,
      nodeId: `s=${id}`,
      browseName: id,
      dataType,
      minimumSamplingInterval: 100,
      value: {
        timestamped_get() {
          const { value, status = "Good", limit, time } = states.get(key);
          const sourceTimestamp = time === undefined ? new Date() : time && new Date(time);
          const statusCode = limit ? opcua.StatusCodes.makeStatusCode(status, `InfoTypeDataValue | ${limit}`) : opcua.StatusCodes[status];
          return new opcua.DataValue({ value: { dataType, value }, statusCode, sourceTimestamp });
        },
      },
    });
  }
}

async function main() {
  const certificates = (name) =>
    new opcua.OPCUACertificateManager({
      rootFolder: `${settings.folder}/${name}`,
      automaticallyAcceptUnknownCertificate: !settings.strict,
    });
  const server = new opcua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: settings.port,
    serverCertificateManager: certificates("pki"),
    userCertificateManager: certificates("users"),
    allowAnonymous: !settings.user,
    userManager: { isValidUser: (name, password) => name === settings.user && password === settings.password },
    serverCapabilities: { operationLimits: { maxNodesPerRead: settings.maxNodesPerRead ?? 0 } },
  });
  await server.initialize();
  for (const uri of settings.namespaces ?? ["urn:plant"]) server.engine.addressSpace.registerNamespace(uri);
  for (const variable of settings.variables ?? []) put(server, variable);
  await server.start();
  answer(server.certificateFile);

  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { set, expireSessions, trust } = JSON.parse(line);
    if (set) put(server, set);
    if (trust) await server.serverCertificateManager.trustCertificate(require("node:fs").readFileSync(trust));
    if (expireSessions) {
      for (const session of Object.values(server.engine._sessions)) {
        server.engine.closeSession(session.authenticationToken, true, "Timeout");
      }
    }
    answer({ sessions: server.engine.cumulatedSessionCount });
  }
  process.exit();
}

main();
