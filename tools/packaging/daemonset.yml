# latcast on every node. It measures all pods' ports and serves metrics; it sheds nothing.
# Push the image of `make image` to your registry, and put its name below. The namespace must allow
# the `privileged` Pod Security level. See docs/guides/installing.md.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: latcast
  labels:
    app.kubernetes.io/name: latcast
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: latcast
  template:
    metadata:
      labels:
        app.kubernetes.io/name: latcast
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      # The node's processes lead to its network namespaces and to the names of its containers, so
      # there is no need for hostNetwork, a hostPath or the API server.
      hostPID: true
      automountServiceAccountToken: false
      enableServiceLinks: false
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - operator: Exists
      containers:
        - name: latcast
          image: localhost/latcast:0.2.0
          # Rows go to the pod's log, so they are few. Metrics do not wait for them.
          args: [watch, --all, --metrics, "0.0.0.0:9464", --interval, 15s, --format, json]
          ports:
            - name: metrics
              containerPort: 9464
          readinessProbe:
            tcpSocket:
              port: metrics
          resources:
            requests:
              cpu: 20m
              memory: 64Mi
          securityContext:
            # Kubernetes gives capabilities to no other user.
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            seccompProfile:
              type: RuntimeDefault
            # The default profile hides the namespaces of processes that are not under it.
            # Before Kubernetes 1.30 this is an annotation.
            appArmorProfile:
              type: Unconfined
            capabilities:
              drop: [ALL]
              # SYS_ADMIN enters namespaces, and includes BPF and PERFMON. The other two find
              # the servers of other users. To shed, add NET_ADMIN.
              add: [SYS_ADMIN, SYS_PTRACE, DAC_READ_SEARCH]
