// Checks a DaemonSet against Kubernetes' schema, and prints it as JSON.
// Usage: node check-daemonset.js FILE.yml, with kubernetes-models and yaml in NODE_PATH.
const { DaemonSet } = require("kubernetes-models/apps/v1");
const manifest = require("yaml").parse(require("fs").readFileSync(process.argv[2], "utf8"));

function complaint() {
	try {
		new DaemonSet(manifest).validate();
	} catch (error) {
		return error.message;
	}
}

// The schema passes over a mistyped field. One that it knows cannot hold a function.
function unknownField(object, path) {
	for (const [key, value] of Object.entries(object)) {
		object[key] = () => {};
		const known = complaint();
		object[key] = value;
		if (!known) return `${path}.${key} is no field`;
		const below = typeof value === "object" && unknownField(value, `${path}.${key}`);
		if (below) return below;
	}
}

const wrong = complaint() || unknownField(manifest.spec, "spec");
if (wrong) {
	console.error(wrong);
	process.exit(1);
}
console.log(JSON.stringify(manifest));
