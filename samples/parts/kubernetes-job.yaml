# One pod for each part. First put the model and the plan on the volume:
#   mjld split --db shop -m shop.yaml --parts 8 -o plan.json
apiVersion: batch/v1
kind: Job
metadata:
  name: mjld-dump
spec:
  completionMode: Indexed
  completions: 8
  parallelism: 4
  backoffLimit: 16
  template:
    spec:
      restartPolicy: OnFailure
      containers:
        - name: dump
          image: your-image-with-mjld
          command: [sh, -c]
          args:
            - >-
              exec mjld dump --db shop -m /data/shop.yaml --plan /data/plan.json --part "$JOB_COMPLETION_INDEX"
              -o "/data/part-$JOB_COMPLETION_INDEX.nq.gz" --resume --jobs 2
          env:
            - name: MONGODB_URI
              valueFrom:
                secretKeyRef: {name: mongodb, key: uri}
          resources:
            limits: {cpu: '2', memory: 512Mi}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: mjld-dumps}
