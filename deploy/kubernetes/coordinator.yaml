# One works, and the other stands by.
apiVersion: apps/v1
kind: Deployment
metadata: {name: coordinator}
spec:
  replicas: 2
  selector:
    matchLabels: {app: pfail, part: coordinator}
  template:
    metadata:
      labels: {app: pfail, part: coordinator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: coordinator
          image: pfail
          command: [pfail, coordinator, --host, 0.0.0.0, --port, "8001"]
          env:
            - {name: PFAIL_HOME, value: /tmp/pfail}
            - {name: PFAIL_SCHEDULER, value: "tls://scheduler:8786"}
            - {name: PFAIL_TLS_DIR, value: /etc/pfail/tls}
            - name: PFAIL_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: pfail, key: database-url}
          livenessProbe:
            httpGet: {path: /healthz, port: 8001}
            timeoutSeconds: 10
            initialDelaySeconds: 60
          readinessProbe:
            httpGet: {path: /readyz, port: 8001}
            timeoutSeconds: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources:
            requests: {cpu: "1", memory: 2Gi}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /etc/pfail/tls, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: tls
          secret: {secretName: coordinator-tls, defaultMode: 288}  # 0440: the group pfail alone
