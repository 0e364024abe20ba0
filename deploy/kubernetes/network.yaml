# Nothing may call a part of the cluster but the parts that need to. The API stays open.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: cluster}
spec:
  podSelector:
    matchLabels: {app: pfail}
    matchExpressions:
      - {key: part, operator: In, values: [coordinator, scheduler, worker]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: pfail}
            matchExpressions:
              - {key: part, operator: In, values: [coordinator, scheduler, worker]}
