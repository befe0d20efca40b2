# A starting point that has not been run. It needs a volume claim for the store, and an image with
# tnep, wget and "ray[default]", which KubeRay's probes and Ray Jobs use. Then, on the head pod:
#   tnep run -m algo=ega,cbga 'seed=range(1000)' ray.address=auto store=/data/store
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: tnep
spec:
  headGroupSpec:
    rayStartParams: { num-cpus: "0", disable-usage-stats: "true" }
    template:
      spec:
        containers:
          - name: head
            image: YOUR_IMAGE
            resources: { limits: { cpu: 2, memory: 4Gi } }
            volumeMounts: [{ name: store, mountPath: /data }]
        volumes:
          - name: store
            persistentVolumeClaim: { claimName: tnep-store }
  workerGroupSpecs:
    - groupName: workers
      replicas: 4
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: worker
              image: YOUR_IMAGE
              resources: { limits: { cpu: 8, memory: 8Gi } }
