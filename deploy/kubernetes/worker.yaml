# Needs a Secret named smpm with SMPM_KAFKA__SASL_USERNAME, SMPM_KAFKA__SASL_PASSWORD and SMPM_WEB__TOKEN.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: smpm
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: smpm
  template:
    metadata:
      labels:
        app.kubernetes.io/name: smpm
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "6066"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: smpm:0.1.0
          args: [worker, --config, /etc/smpm/smpm.toml]
          envFrom:
            - secretRef:
                name: smpm
          ports:
            - name: http
              containerPort: 6066
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 512Mi}
            # Room for a solution at the size limit.
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: settings, mountPath: /etc/smpm, readOnly: true}
            - {name: scratch, mountPath: /var/lib/smpm}
      volumes:
        - name: settings
          configMap:
            name: smpm
        # The tables are rebuilt from their changelogs at every start.
        - name: scratch
          emptyDir: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: smpm
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: smpm
---
# Headless, since each worker shows only its own markets, and an unready one must still be scraped.
apiVersion: v1
kind: Service
metadata:
  name: smpm
  labels:
    app.kubernetes.io/name: smpm
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: smpm
  ports:
    - {name: http, port: 6066, targetPort: http}
