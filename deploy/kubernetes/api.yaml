apiVersion: apps/v1
kind: Deployment
metadata: {name: api}
spec:
  replicas: 2
  selector:
    matchLabels: {app: pfail, part: api}
  template:
    metadata:
      labels: {app: pfail, part: api}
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
        - name: api
          image: pfail
          command: [pfail, serve, --no-coordinator, --host, 0.0.0.0, --port, "8000"]
          env:
            - {name: PFAIL_HOME, value: /tmp/pfail}
            - name: PFAIL_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: pfail, key: database-url}
            - name: PFAIL_ADMIN_TOKEN
              valueFrom:
                secretKeyRef: {name: pfail, key: admin-token}
          livenessProbe:
            httpGet: {path: /healthz, port: 8000}
            timeoutSeconds: 10
            initialDelaySeconds: 60
          readinessProbe:
            httpGet: {path: /readyz, port: 8000}
            timeoutSeconds: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata: {name: api}
spec:
  selector: {app: pfail, part: api}
  ports:
    - {port: 8000}
