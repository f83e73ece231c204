# Kubernetes keeps the calendar here, so the report's schedule and catch_up are not used.
# Build the image from the Dockerfile, put its name below, and from this folder run:
#   kubectl create configmap pilotdb --from-file=pilotdb.yaml --from-file=reports/nightly.yaml
#   kubectl create secret generic pilotdb --from-literal=SALES_DSN=postgres://...
#   kubectl apply -f cronjob.yaml
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: pilotdb
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 5Gi
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: pilotdb-nightly
spec:
  # An hour that daylight saving neither skips nor repeats.
  schedule: "30 3 * * *"
  timeZone: Europe/Berlin
  concurrencyPolicy: Forbid
  # The logical date is the day on which the job starts, so a late start must stay within that day.
  startingDeadlineSeconds: 43200
  jobTemplate:
    spec:
      # PilotDB retries passing faults itself. This is for a lost node.
      backoffLimit: 1
      template:
        spec:
          restartPolicy: Never
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            fsGroup: 10001
          containers:
            - name: pilotdb
              image: pilotdb
              args: [run, /etc/pilotdb/nightly.yaml, --config, /etc/pilotdb/pilotdb.yaml, --state-dir, /var/lib/pilotdb/state]
              envFrom:
                - secretRef:
                    name: pilotdb
              securityContext:
                allowPrivilegeEscalation: false
              volumeMounts:
                - {name: config, mountPath: /etc/pilotdb, readOnly: true}
                - {name: data, mountPath: /var/lib/pilotdb}
          volumes:
            - name: config
              configMap:
                name: pilotdb
            - name: data
              persistentVolumeClaim:
                claimName: pilotdb
