# Set the image to where you pushed it, then: kubectl apply -f deploy/kubernetes.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: lifehedge
  labels:
    app.kubernetes.io/name: lifehedge
spec:
  # No replica count: the autoscaler owns it.
  selector:
    matchLabels:
      app.kubernetes.io/name: lifehedge
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: lifehedge
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise set LIFEHEDGE_ variables of its own, after the Service's name.
      enableServiceLinks: false
      # Time for a large portfolio to finish.
      terminationGracePeriodSeconds: 300
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: lifehedge
          image: lifehedge:0.1.0
          ports:
            - name: http
              containerPort: 8080
          env:
            - name: LIFEHEDGE_LOG_FORMAT
              value: json
            # Without a CPU limit the service would start a thread for each core of the node.
            - name: LIFEHEDGE_THREADS
              value: "2"
            - name: LIFEHEDGE_DRAIN_DELAY
              value: "10"
            # kubectl create secret generic lifehedge --from-literal=api-keys=KEY1,KEY2
            # To serve without keys, delete this entry.
            - name: LIFEHEDGE_API_KEYS
              valueFrom:
                secretKeyRef:
                  name: lifehedge
                  key: api-keys
          resources:
            requests:
              cpu: "2"
              memory: 512Mi
              # The volume for uploads, and the logs.
              ephemeral-storage: 10Gi
            limits:
              # Enough for any mix of requests on two threads; docs/deployment.md has the sum.
              memory: 2048Mi
              ephemeral-storage: 10Gi
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 2
            failureThreshold: 2
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 10
            timeoutSeconds: 3
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: uploads
              mountPath: /tmp
      volumes:
        # Four portfolios of 2 GiB at once, which are the defaults.
        - name: uploads
          emptyDir:
            sizeLimit: 9Gi
---
apiVersion: v1
kind: Service
metadata:
  name: lifehedge
  labels:
    app.kubernetes.io/name: lifehedge
spec:
  selector:
    app.kubernetes.io/name: lifehedge
  ports:
    - name: http
      port: 80
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lifehedge
  labels:
    app.kubernetes.io/name: lifehedge
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: lifehedge
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: lifehedge
  labels:
    app.kubernetes.io/name: lifehedge
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: lifehedge
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: 70
