# The secrets that these expect are in docs/cluster.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: pfail
resources: [api.yaml, coordinator.yaml, scheduler.yaml, worker.yaml, network.yaml]
images:
  - {name: pfail, newName: pfail, newTag: 0.1.0}  # where you pushed the image
