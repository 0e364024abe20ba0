apiVersion: apps/v1
kind: Deployment
metadata: {name: scheduler}
spec:
  replicas: 1
  strategy: {type: Recreate}  # two at once would split the workers
  selector:
    matchLabels: {app: pfail, part: scheduler}
  template:
    metadata:
      labels: {app: pfail, part: scheduler}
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
        - name: scheduler
          image: pfail
          command: [pfail, scheduler, --host, $(POD_IP), --port, "8786", --health-port, "8787"]
          env:
            - {name: PFAIL_TLS_DIR, value: /etc/pfail/tls}
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
          livenessProbe:
            httpGet: {path: /health, port: 8787}
            timeoutSeconds: 10
            initialDelaySeconds: 60
          readinessProbe:
            httpGet: {path: /health, port: 8787}
            timeoutSeconds: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /etc/pfail/tls, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: tls
          secret: {secretName: scheduler-tls, defaultMode: 288}  # 0440: the group pfail alone
---
apiVersion: v1
kind: Service
metadata: {name: scheduler}
spec:
  selector: {app: pfail, part: scheduler}
  ports:
    - {port: 8786}
