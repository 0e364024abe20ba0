apiVersion: apps/v1
kind: Deployment
metadata: {name: worker}
spec:
  replicas: 4
  selector:
    matchLabels: {app: pfail, part: worker}
  template:
    metadata:
      labels: {app: pfail, part: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      shareProcessNamespace: true  # so that the pod's first process reaps orphans
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: pfail
          command: [pfail, worker, --workers, "1", --solver-user, solver]
          env:
            - {name: PFAIL_SCHEDULER, value: "tls://scheduler:8786"}
            - {name: PFAIL_TLS_DIR, value: /etc/pfail/tls}
          # The image's setpriv needs these to become the solver user, for whom it then forbids new privileges.
          securityContext:
            allowPrivilegeEscalation: true
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL], add: [SETUID, SETGID]}
          resources:
            requests: {cpu: "1", memory: 1Gi}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: runs, mountPath: /var/lib/pfail/runs}
            - {name: tls, mountPath: /etc/pfail/tls, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: runs, emptyDir: {}}
        - name: tls
          secret: {secretName: worker-tls, defaultMode: 288}  # 0440: the group pfail alone
